import test from 'ava';
import { collect } from '../../../../test/support/lines.js';
import { serve } from './support.js';

const TRACE = '105445aa7843bc8bf206b12000100000';

async function idsOf(headers) {
  const output = collect();
  await serve(output, (request, response) => response.end(), { headers });
  const { trace_id, span_id, trace_flags } = output.lines[0];
  return [trace_id, span_id, trace_flags];
}

test.serial("Google's header gives the trace, and its decimal span in hexadecimal", async (t) => {
  const none = [undefined, undefined, undefined];
  for (const [header, ids] of [
    [`${TRACE}/255;o=1`, [TRACE, '00000000000000ff', undefined]],
    [`${TRACE.toUpperCase()}/18446744073709551615;o=0`, [TRACE, 'f'.repeat(16), '00']],
    [`${TRACE}/18446744073709551616;o=1`, [TRACE, undefined, undefined]],
    [`${TRACE}/0;o=1`, [TRACE, undefined, undefined]],
    [`${TRACE}/;o=`, [TRACE, undefined, '00']],
    [TRACE, [TRACE, undefined, '00']],
    [`${'0'.repeat(32)}/1;o=1`, none],
    [`${TRACE}0/1`, none],
    [`${TRACE}/ff`, none],
  ]) {
    t.deepEqual(await idsOf({ 'x-cloud-trace-context': header }), ids, header);
  }
});

test.serial("a valid traceparent wins over Google's header", async (t) => {
  const [trace, span] = ['ab'.repeat(16), 'cd'.repeat(8)];
  const google = { 'x-cloud-trace-context': `${TRACE}/1;o=1` };
  const traceparent = `00-${trace}-${span}-02`;
  t.deepEqual(await idsOf({ ...google, traceparent }), [trace, span, '00']);
  t.is((await idsOf({ ...google, traceparent: 'junk' }))[0], TRACE);
});
