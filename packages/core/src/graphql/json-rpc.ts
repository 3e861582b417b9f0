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
  const [refusal] = objectsUnder('"error"', 1, start);
  const error = refusal
    ? { type: 'JsonRpcError', message: refusal.message, code: refusal.code }
    : toolError(start, end);
  const serverFault = !!error && !CLIENT_FAULTS.includes(refusal?.code);
  return { rpc, error, serverFault, failed: !!error };
}

/** An MCP tool that throws gives an ordinary result, with `isError` and the message as its text. */
function toolError(start: Buffer, end: Buffer | undefined): object | undefined {
  if (end && /[{,]\s*"isError":\s*true\s*}/.test(end.subarray(-256).toString())) {
    return { type: 'ToolError', message: TRUNCATED };
  }
  const results = start.includes('"isError"') ? objectsUnder('"result"', 1, start) : [];
  const failed = results.find(({ isError }) => isError === true);
  const content = Array.isArray(failed?.content) ? failed.content.filter(isPlain) : [];
  return failed && { type: 'ToolError', message: content.find(({ text }) => text)?.text };
}
