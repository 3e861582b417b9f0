// A stand-in for MySQL, so that the demo needs no server. It speaks the protocol through mysql2, and
// knows two tables and one form of query. The shop uses it as it would the real one.
import { once } from 'node:events';
import { createServer } from 'node:net';
import mysql from 'mysql2';

const skus = Array.from({ length: 40 }, (_, index) => `A-${index + 1}`);
const TABLES = {
  products: skus.map((sku) => ({ sku, name: `Teapot ${sku}` })),
  prices: skus.map((sku, index) => ({ sku, cents: 900 + 25 * index })),
};
const SELECT = /^select (.+) from (products|prices)(?: where (\w+) = '(.*)')?$/;
const TEXT = { columnType: 253, characterSet: 45, columnLength: 255, flags: 0, decimals: 0 };
const UNNAMED = { catalog: 'def', schema: '', orgTable: '', orgName: '' };

function answer(connection, sql) {
  const [, list, table, key, value] = SELECT.exec(sql) ?? [];
  if (!table) return connection.writeError({ code: 1064, message: 'unknown query' });
  const rows = TABLES[table].filter((row) => !key || row[key] === value);
  const columns = list.split(', ').map((name) => ({ ...TEXT, ...UNNAMED, table, name }));
  connection.writeTextResult(rows, columns);
}

/** Serves one client on a socket or any other stream. */
export function serve(stream) {
  const connection = mysql.createConnection({ stream, isServer: true });
  connection.serverHandshake({
    protocolVersion: 10,
    serverVersion: '8.0.0',
    connectionId: 1,
    statusFlags: 2,
    characterSet: 45,
    capabilityFlags: 0xf7df,
    authCallback(_, accept) {
      accept();
      connection.sequenceId = 0;
    },
  });
  connection.on('query', (sql) => {
    answer(connection, sql);
    connection.sequenceId = 0;
  });
  // This is how it hears that a client has left.
  connection.on('error', () => stream.destroy());
}

export async function startDatabase() {
  const server = createServer({ noDelay: true }, serve).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { port: server.address().port, close: () => server.close() };
}
