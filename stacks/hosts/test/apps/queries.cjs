// Makes one query beside a tracer. Arguments: what to set up, in order, with `pg` to load the driver.
const { instrument, log } = require('@canonlog/instrument');

const spans = [];
let undo, tracing;
const STEPS = {
  instrument: () => (undo = instrument()),
  undo: () => undo(),
  pg: () => require('pg'),
  otel() {
    const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
    const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
    const onEnd = ({ name }) => spans.push(name);
    new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }).register();
    tracing = new PgInstrumentation();
  },
  disable: () => tracing.disable(),
  enable: () => tracing.enable(),
};
for (const step of process.argv.slice(2)) STEPS[step]();

const pool = new (require('pg').Pool)({ connectionString: process.env.POSTGRES_URL });
void log
  .task('job', () => pool.query('select 1'))
  .then(async () => {
    await pool.end();
    console.error(
      JSON.stringify({ spans: spans.filter((name) => name.startsWith('pg.query')).length }),
    );
  });
