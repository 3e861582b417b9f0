import { replaceLiterals } from '@canonlog/core/internal';
import test from 'ava';

const raw = String.raw;

/** Every value holds `zq` or `77`. */
const CHANGED = [
  [`select * from t where a = 'zq' and b = 77`, 'select * from t where a = ? and b = ?'],
  [`values ('zq''zq', -77, 77.77e-77, .77, 0x77ff, 77_000)`, 'values (?, ?, ?, ?, ?, ?)'],
  [`select a - 77, x'77', B'77', N'zq', U&'zq', _utf8mb4'zq'`, 'select a - ?, ?, ?, ?, ?, ?'],
  [raw`select E'zq\'zq', 'zq'::text`, 'select ?, ?::text'],
  [`select $$zq ' zq$$, $a$ zq $$ zq $a$, $1`, 'select ?, ?, $1'],
  [raw`insert into t values ('zq\'s zq', 'O\'zq', 77)`, 'insert into t values (?, ?, ?)'],
  [raw`update t set a = 'zq\', b = 'zq' where c = $1`, 'update t set a = ?, b = ? where c = $1'],
  [raw`update t set a = 'zq\\', b = 'zq'`, 'update t set a = ?, b = ?'],
  [raw`insert into t values ('{\"zq\":\"zq\"}', 77)`, 'insert into t values (?, ?)'],
  ['update `t1` set `a` = "zq", b = md5("zq")', 'update `t1` set `a` = ?, b = md5(?)'],
  [`select a from t where b between "zq" and "zq"`, 'select a from t where b between ? and ?'],
  [raw`insert into t (a) values ("zq\"zq"), ("zq")`, 'insert into t (a) values (?), (?)'],
  [`/* zq /* zq */ zq's */ select a -- zq's\nfrom t # zq`, 'select a from t'],
  [`select/*zq*/a from t limit 77`, 'select a from t limit ?'],
  [`select a #>> '{zq}', array[77, 77] from "it's"`, `select a #>> ?, array[?, ?] from "it's"`],
];

for (const [statement, shape] of CHANGED) {
  test(`no value is left in ${statement}, wherever it is cut off`, (t) => {
    t.is(replaceLiterals(statement), shape);
    for (let end = 0; end < statement.length; end++) {
      t.notRegex(replaceLiterals(statement.slice(0, end)), /zq|77/);
    }
  });
}

for (const statement of [
  'select "u"."id", "a""b" from "users2" "u" join "o" on "o"."u" = "u"."id" where "a" = "b"',
  'select col1, t2.c3, `4x` from t2 where a = $1 and b = ? and c = ?12 and d = :e1 and f = @p1',
  'insert into "t" ("a") values ($1) on conflict ("a") do update set "a" = excluded."a"',
  'select größe1 from t where a is null and b = true',
]) {
  test(`names and placeholders stay in ${statement}`, (t) => {
    t.is(replaceLiterals(statement), statement);
  });
}
