// JSON-RPC, and so MCP, has one route for all its methods as GraphQL has, and fails under a 200 too.
import type { RawFields } from '../model/event.js';
import { isPlain } from '../model/kinds.js';
import { TRUNCATED } from '../model/text.js';
import type { OperationResult } from './line.js';
import { type BodyEnds, objectsUnder, readEnds } from './response.js';

export interface RpcCall {
  readonly method: string;
  readonly tool?: unknown;
}

/** The codes for a request that is not JSON or not valid, or has an unknown method or wrong params. */
const CLIENT_FAULTS: readonly unknown[] = [-32_700, -32_600, -32_601, -32_602];

/** The call that a body makes. A batch is known by its first. */
export function rpcCallIn(body: unknown): RpcCall | undefined {
  const { jsonrpc, method, params } = ((Array.isArray(body) ? body[0] : body) ?? {}) as RawFields;
  if (jsonrpc !== '2.0' || typeof method !== 'string') return undefined;
  const tool = method === 'tools/call' && isPlain(params) ? params.name : undefined;
  return {
    method: method.slice(0, 200),
    tool: typeof tool === 'string' ? tool.slice(0, 200) : undefined,
  };
}

export function rpcResult(rpc: RpcCall, body: BodyEnds, encoding: unknown): OperationResult {
  const { start, end } = readEnds(body, encoding);
  // In a long stream of events, the answer is among the last, which can be read from their start.
  const lastEvents = end?.indexOf('\ndata:') ?? -1;
  const texts = end && lastEvents >= 0 ? [start, end.subarray(lastEvents)] : [start];
  const refusals = texts.flatMap((text) => objectsUnder('"error"', 1, text));
  const refusal = refusals.find(({ code }) => !CLIENT_FAULTS.includes(code)) ?? refusals[0];
  const error = refusal
    ? { type: 'JsonRpcError', message: refusal.message, code: refusal.code }
    : (texts.map(toolError).find(Boolean) ?? (end && longToolError(start, end)));
  const serverFault = !!error && !CLIENT_FAULTS.includes(refusal?.code);
  return { rpc, error, serverFault, failed: !!error };
}

/** An MCP tool that throws gives an ordinary result, with `isError` and the message as its text. */
function toolError(bytes: Buffer): object | undefined {
  const results = bytes.includes('"isError"') ? objectsUnder('"result"', 1, bytes) : [];
  const failed = results.find(({ isError }) => isError === true);
  const content = Array.isArray(failed?.content) ? failed.content.filter(isPlain) : [];
  return failed && { type: 'ToolError', message: content.find(({ text }) => text)?.text };
}

/** The flag as a result's first member, and as its last, after which only the reply's brace is open. */
const FLAG_FIRST = /"result":\s*{\s*"isError":\s*true/;
const FLAG_LAST = /"isError":\s*true\s*}[^{}]*}[\s\]]*$/;

/** For a result that is too long to parse. */
function longToolError(start: Buffer, end: Buffer): object | undefined {
  const failed = FLAG_FIRST.test(start.toString()) || FLAG_LAST.test(end.subarray(-256).toString());
  return failed ? { type: 'ToolError', message: TRUNCATED } : undefined;
}
