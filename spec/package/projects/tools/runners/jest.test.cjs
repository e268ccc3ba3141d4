const { afterEach, describe, beforeEach, expect, jest: timers, test } = require('@jest/globals');

require('./cases.cjs')(
  { afterEach, beforeEach, describe, expect, test, timers },
  { ...require('rxcall'), ...require('rxcall/testing'), ...require('rxjs') },
);

// jsdom has no fetch here, and nock does not load without it.
(typeof fetch === 'function' ? test : test.skip)('nock answers an app that is loaded anew', async () => {
  const nock = require('nock');
  const restore = require('rxcall/testing').useTransport(require('rxcall').fetchTransport());
  nock(process.env.API_URL).delete('/users/7').reply(200, 'mocked');
  timers.resetModules();
  const { Client } = require('rxcall');

  const response = await new Client().delete(`${process.env.API_URL}/users/7`).execute();
  restore();
  nock.restore();

  expect(response.text()).toBe('mocked');
});
