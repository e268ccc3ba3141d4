import { describeCancellation } from './cancellation.js';
import { describeFlow } from './flow.js';
import { describeRequests } from './requests.js';
import { describeResponses } from './responses.js';
import type { Subject, Suite } from './subject.js';
import { describeTimeouts } from './timeouts.js';

/** What a user can count on, whichever transport moves the bytes. */
export function describeTransport(name: string, subject: Subject): void {
  const suite: Suite = {
    ...subject,
    given: (...abilities) => (abilities.some((ability) => subject.lacks?.includes(ability)) ? it.skip : it),
  };
  describe(name, () => {
    describeRequests(suite);
    describeResponses(suite);
    describeFlow(suite);
    describeTimeouts(suite);
    describeCancellation(suite);
  });
}
