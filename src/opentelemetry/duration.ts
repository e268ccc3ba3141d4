import { metrics, type Attributes, type Context, type Histogram, type MeterProvider } from '@opentelemetry/api';

const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** By provider: a meter that was got before the SDK started would stay a no-op for good. */
const histograms = /* @__PURE__ */ new WeakMap<MeterProvider, Histogram>();

/** Adds one exchange to `http.client.request.duration`. */
export function recordDuration(ms: number, attributes: Attributes, context: Context): void {
  const provider = metrics.getMeterProvider();
  const histogram =
    histograms.get(provider) ??
    provider.getMeter('rxcall').createHistogram('http.client.request.duration', {
      description: 'Duration of HTTP client requests.',
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    });
  histograms.set(provider, histogram);
  histogram.record(ms / 1000, attributes, context);
}
