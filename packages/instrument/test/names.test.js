// A query on a client that never connects is named all the same.
import { log } from '@canonlog/core';
import anyTest from 'ava';
import pg from 'pg';
import { instrumented } from './support.js';

const test = anyTest.serial;

function namer(t) {
  const output = instrumented(t);
  return (text) => {
    log.task('job', {}, () => void new pg.Client().query(text), { slow: 0 });
    return output.lines.at(-1).calls[0].name;
  };
}

test('statements that differ only in the digits of a name each have their own name', (t) => {
  const nameOf = namer(t);
  for (const shape of [
    'select * from "tenant-#-prod".users',
    'select * from `shard # eu`.users',
    'select * from "it\'s".t# join "it\'s".u on true',
    'select * from année#',
    'select * from t where a = ?#',
  ]) {
    for (const number of [12, 57]) {
      const text = shape.replace('#', number);
      t.is(nameOf(text), text);
    }
  }
});

test('a long list of columns is folded, so that the tables and conditions show', (t) => {
  const nameOf = namer(t);
  const column = (n) => `"Order"."field_${n}" AS "Order_field_${n}"`;
  const rest = 'FROM "orders" "Order" WHERE "Order"."user_id" = $1 AND "Order"."note" = ';
  for (const count of [8, 40, 600]) {
    const list = Array.from({ length: count }, (_, n) => column(n)).join(', ');
    t.is(
      nameOf(`SELECT ${list} ${rest}'gift'`),
      `SELECT ${column(0)}, …, ${column(count - 1)} ${rest}?`,
    );
  }
  const short = 'select id, name, email, role, created_at, updated_at from users';
  t.is(nameOf(short), short);
});
