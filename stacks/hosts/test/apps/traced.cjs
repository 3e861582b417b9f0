// Serves one request under a real tracer. Arguments: the tracer, the framework, a traceparent.
const [tracerName, framework, traceparent] = process.argv.slice(2);

let inSpan;
if (tracerName === 'datadog') {
  const tracer = require('dd-trace').init();
  inSpan = (work) => tracer.trace('inner', work);
} else {
  const { trace } = require('@opentelemetry/api');
  const { registerInstrumentations } = require('@opentelemetry/instrumentation');
  const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { KoaInstrumentation } = require('@opentelemetry/instrumentation-koa');
  const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
  const print = (span) => {
    const { traceId, spanId } = span.spanContext();
    console.error(JSON.stringify({ name: span.name, kind: span.kind, traceId, spanId }));
  };
  new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd: print }] }).register();
  registerInstrumentations({
    instrumentations: [
      new HttpInstrumentation({ disableOutgoingRequestInstrumentation: true }),
      new ExpressInstrumentation(),
      new KoaInstrumentation(),
    ],
  });
  inSpan = (work) =>
    trace.getTracer('test').startActiveSpan('inner', (span) => {
      work();
      span.end();
    });
}

const { connect } = require('node:net');
const { log } = require('@canonlog/core');
const { logger } = require(`@canonlog/${framework}`);

const work = () => inSpan(() => log.info('inner'));
const app = framework === 'koa' ? new (require('koa'))() : require('express')();
app.use(logger());
if (framework === 'koa') app.use((context) => void (work(), (context.body = 'ok')));
else app.get('/', (request, response) => void (work(), response.send('ok')));

const server = app.listen(0, '127.0.0.1', () => {
  // A bare socket, to which no tracer adds headers.
  const parent = traceparent ? `traceparent: ${traceparent}\r\n` : '';
  connect(server.address().port, '127.0.0.1')
    .on('close', () => server.close())
    .resume()
    .write(`GET / HTTP/1.1\r\nhost: shop\r\nconnection: close\r\n${parent}\r\n`);
});
