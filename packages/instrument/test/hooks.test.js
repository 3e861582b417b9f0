// How instrument() changes other people's methods, seen from outside.
import { log } from '@canonlog/core';
import { instrument } from '@canonlog/instrument';
import anyTest from 'ava';
import { hasLines } from '../../../test/support/lines.js';
import { collect } from './support.js';

const test = anyTest.serial;

const REFUSED = new Error('refused');

/** The least that passes for pg. */
function driver() {
  class Base {
    query(text, values) {
      if (text === 'bad') throw REFUSED;
      return Promise.resolve([this, text, values]);
    }
  }
  class Client extends Base {}
  return { Base, Client };
}

const queryOf = (Client) => Reflect.get(Client.prototype, 'query');

/** Wraps as a tracer that knows nothing of other wrappers would. */
function trace(prototype, seen) {
  const { query } = prototype;
  prototype.query = function (...args) {
    seen.push(args[0]);
    return query.apply(this, args);
  };
}

test('a wrapped method keeps its name, length, receiver, result and error', async (t) => {
  const { Base: Client } = driver();
  const query = queryOf(Client);
  const undo = instrument({ drivers: { pg: { Client } } });
  const client = new Client();
  t.not(queryOf(Client), query);
  t.deepEqual(
    [client.query.name, client.query.length, Object.keys(Client.prototype)],
    ['query', 2, []],
  );
  t.deepEqual(await client.query('select $1', [1]), [client, 'select $1', [1]]);
  t.throws(() => client.query('bad'), { is: REFUSED });
  undo();
  t.is(queryOf(Client), query);
});

test('a method is wrapped once, and a later wrapper outlives ours', async (t) => {
  const output = collect();
  const { Base: Client } = driver();
  const seen = [];
  const undos = [instrument({ drivers: { pg: { Client } } })];
  trace(Client.prototype, seen);
  undos.push(instrument({ drivers: { pg: { Client } } }));
  await log.task('with', () => new Client().query('one'));
  for (const undo of undos) undo();
  await log.task('without', () => new Client().query('two'));
  t.deepEqual(seen, ['one', 'two']);
  hasLines(t, output.lines, [{ db_count: 1 }, { db_count: undefined }]);
});

test('a wrapper that is later put on the class that a method is inherited from still runs', async (t) => {
  const { Base, Client } = driver();
  const seen = [];
  const undo = instrument({ drivers: { pg: { Client } } });
  trace(Base.prototype, seen);
  await new Client().query('one');
  undo();
  t.deepEqual(seen, ['one']);
  t.false(Object.hasOwn(Client.prototype, 'query'));
});

test('a class that is frozen is refused by name, and left as it is', (t) => {
  const { Base: Client } = driver();
  const query = queryOf(Client);
  Object.freeze(Client.prototype);
  t.throws(() => instrument({ drivers: { pg: { Client } } }), { message: /drivers\.pg/ });
  t.is(queryOf(Client), query);
});
