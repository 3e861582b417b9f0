import { AWKWARD, DIGEST, HANDLE } from '../support/planted.js';

// The key is planted too, as it often holds a session's id.
const KEY = `visit:${HANDLE}`;

const failures = [
  ['a key of the wrong type', ['HSET', KEY, 'note', AWKWARD], ['WRONGTYPE']],
  ['a text for a number', ['SET', KEY, DIGEST, 'EX', HANDLE], ['not an integer']],
  ['an unknown command', ['JSON.SET', KEY, '$', DIGEST], ['unknown command', 'JSON.SET']],
  [
    'a failed script',
    ['EVAL', 'return redis.call("lpush", KEYS[1], ARGV[1])', '1', KEY, DIGEST],
    ['WRONGTYPE'],
  ],
  ['a wrong password', ['AUTH', 'app', DIGEST], ['WRONGPASS']],
].map(([title, command, keeps]) => ({ title, run: ({ send }) => send(command), keeps }));

const ioredis = {
  name: 'ioredis',
  async connect({ REDIS_URL }) {
    const client = new (await import('ioredis')).Redis(REDIS_URL);
    await client.set(KEY, DIGEST);
    return { client, send: (command) => client.call(...command) };
  },
  failures: [
    ...failures,
    {
      title: 'an aborted transaction',
      run: ({ client }) => client.multi().set(KEY, DIGEST).hset(KEY, AWKWARD).exec(),
      keeps: ['EXECABORT', 'hset'],
    },
  ],
};

const redis = {
  name: 'redis',
  async connect({ REDIS_URL }) {
    const client = await (await import('redis')).createClient({ url: REDIS_URL }).connect();
    await client.set(KEY, DIGEST);
    return { client, send: (command) => client.sendCommand(command) };
  },
  failures: [
    ...failures,
    {
      title: 'a transaction that fails in part',
      run: ({ client }) => client.multi().get(KEY).hSet(KEY, 'note', AWKWARD).exec(),
      keeps: ['WRONGTYPE'],
    },
  ],
};

export const redisClients = [ioredis, redis];
