// One small client for HTTP/1 and cleartext HTTP/2, which can also hang up.
import { Agent, type IncomingHttpHeaders, request } from 'node:http';
import { connect, constants } from 'node:http2';
import type { AddressInfo, Server } from 'node:net';
import type { Readable } from 'node:stream';

export interface Sent {
  headers?: Record<string, string>;
  /** Sent as JSON, with POST. */
  body?: string;
}

/** What arrived before the response ended or broke off. */
export interface Answer {
  status: number | undefined;
  headers: IncomingHttpHeaders;
  body: string;
}

export type Exchange = Promise<Answer> & { readonly soFar: Answer; hangUp(): void };

export interface Client {
  send(this: void, path: string, sent?: Sent): Exchange;
  close(): void;
}

export function connectTo(server: Server): Client {
  const { address: host, port } = server.address() as AddressInfo;
  const agent = new Agent({ keepAlive: true });
  const session = 'updateSettings' in server ? connect(`http://${host}:${port}`) : undefined;
  session?.on('error', () => {});

  function send(path: string, { body, ...sent }: Sent = {}): Exchange {
    const method = body === undefined ? 'GET' : 'POST';
    const headers = { ...(body && { 'content-type': 'application/json' }), ...sent.headers };
    const soFar: Answer = { status: undefined, headers: {}, body: '' };
    let finish: (answer: Answer) => void;
    const answer = new Promise<Answer>((resolve) => (finish = resolve));
    const readBody = (stream: Readable): void => {
      stream.setEncoding('utf8').on('data', (text: string) => (soFar.body += text));
      stream.on('error', () => {}).on('close', () => finish(soFar));
    };

    if (session) {
      const stream = session.request({ ':method': method, ':path': path, ...headers });
      stream.on('response', (got) =>
        Object.assign(soFar, { status: got[':status'], headers: got }),
      );
      readBody(stream.end(body));
      return Object.assign(answer, { soFar, hangUp: () => stream.close(constants.NGHTTP2_CANCEL) });
    }
    const outgoing = request({ host, port, path, method, headers, agent }, (response) => {
      Object.assign(soFar, { status: response.statusCode, headers: response.headers });
      readBody(response);
    });
    outgoing.on('error', () => finish(soFar)).end(body);
    return Object.assign(answer, { soFar, hangUp: () => void outgoing.destroy() });
  }

  return {
    send,
    close() {
      agent.destroy();
      session?.destroy();
    },
  };
}
