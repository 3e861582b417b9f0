import { AWKWARD, DIGEST, HANDLE, NUMBER } from '../support/planted.js';

const ACCOUNT = { handle: `${HANDLE}2`, digest: DIGEST, note: AWKWARD };
const DUPLICATE = ['E11000', 'test.accounts', 'handle_1'];

async function prepare(db) {
  await db.dropCollection('accounts');
  const validator = { $jsonSchema: { properties: { age: { bsonType: 'int' } } } };
  const accounts = await db.createCollection('accounts', { validator });
  await accounts.createIndex({ handle: 1 }, { unique: true });
  await accounts.insertMany([HANDLE, AWKWARD].map((handle) => ({ ...ACCOUNT, handle })));
  return accounts;
}

const mongodb = {
  name: 'mongodb',
  async connect({ MONGODB_URL }) {
    const { MongoClient } = await import('mongodb');
    const accounts = await prepare(new MongoClient(MONGODB_URL).db());
    const signIn = () => MongoClient.connect(MONGODB_URL.replace('//', `//app:${DIGEST}@`));
    return { accounts, signIn };
  },
  failures: [
    {
      title: 'a duplicate',
      run: ({ accounts }) => accounts.insertOne({ ...ACCOUNT, handle: HANDLE }),
      keeps: DUPLICATE,
    },
    {
      title: 'a duplicate with punctuation',
      run: ({ accounts }) => accounts.insertOne({ ...ACCOUNT, handle: AWKWARD }),
      keeps: DUPLICATE,
    },
    {
      title: 'duplicates in a batch',
      run: ({ accounts }) =>
        accounts.insertMany(
          [HANDLE, AWKWARD].map((handle) => ({ ...ACCOUNT, handle })),
          { ordered: false },
        ),
      keeps: DUPLICATE,
    },
    {
      title: 'a document that the schema refuses',
      run: ({ accounts }) => accounts.insertOne({ ...ACCOUNT, age: DIGEST }),
      keeps: ['Document failed validation', '121'],
    },
    {
      title: 'a text for a number',
      run: ({ accounts }) => accounts.updateOne({ handle: HANDLE }, { $inc: { age: DIGEST } }),
      keeps: ['Cannot increment with non-numeric argument', 'age'],
    },
    {
      title: 'a path through a stored text',
      run: ({ accounts }) => accounts.updateOne({ handle: HANDLE }, { $set: { 'digest.a': 1 } }),
      keeps: ['Cannot create field', 'digest'],
    },
    {
      title: 'a failed conversion of a stored text',
      run: ({ accounts }) =>
        accounts.aggregate([{ $project: { a: { $toInt: '$digest' } } }]).toArray(),
      keeps: ['Failed to parse number', 'ConversionFailure'],
    },
    {
      title: 'an index over duplicates',
      run: ({ accounts }) => accounts.createIndex({ digest: 1, note: 1 }, { unique: true }),
      keeps: ['E11000', 'digest_1_note_1'],
    },
    {
      title: 'a replacement of the id',
      run: ({ accounts }) => accounts.replaceOne({ handle: HANDLE }, { _id: DIGEST }),
      keeps: ['immutable', '_id'],
    },
    {
      title: 'a text for an operator',
      run: ({ accounts }) => accounts.updateOne({ handle: HANDLE }, { $pop: { digest: DIGEST } }),
      keeps: ['Expected a number', 'digest'],
    },
    {
      title: 'a text for a date',
      run: ({ accounts }) =>
        accounts.aggregate([{ $project: { a: { $toDate: '$digest' } } }]).toArray(),
      keeps: ['Error parsing date string'],
    },
    { title: 'a wrong password', run: ({ signIn }) => signIn(), keeps: ['Authentication failed'] },
  ],
};

function creating(title, changes, keeps) {
  return { title, run: ({ Account }) => Account.create({ ...ACCOUNT, ...changes }), keeps };
}

const mongoose = {
  name: 'Mongoose',
  async connect({ MONGODB_URL }) {
    const { createConnection, Schema } = (await import('mongoose')).default;
    const connection = await createConnection(MONGODB_URL).asPromise();
    await prepare(connection.db);
    const schema = new Schema({
      handle: { type: String, required: true },
      digest: { type: String, maxLength: 20 },
      note: String,
      age: { type: Number, max: 200 },
      plan: { type: String, enum: ['free'] },
      phone: { type: String, match: /^\d+$/ },
      city: { type: String, validate: (city) => city === 'Oslo' },
    });
    return { Account: connection.model('Account', schema) };
  },
  failures: [
    creating('a duplicate', { handle: HANDLE }, DUPLICATE),
    creating('a value that is too long', { digest: AWKWARD }, ['digest', 'maximum allowed length']),
    creating('a number out of range', { age: NUMBER }, ['age', 'maximum allowed value']),
    creating('a value outside an enum', { plan: DIGEST }, ['plan', 'not a valid enum value']),
    creating('a value that does not match', { phone: DIGEST }, ['phone', 'is invalid']),
    creating('a value that a validator refuses', { city: AWKWARD }, ['city', 'Validator failed']),
    creating('a text for a number', { age: AWKWARD }, ['age', 'Cast to Number failed']),
    creating('an object for a text', { note: { a: DIGEST } }, ['note', 'Cast to string failed']),
    creating('several faults', { handle: null, plan: DIGEST, age: NUMBER }, [
      'handle',
      'plan',
      'age',
    ]),
    {
      title: 'duplicates in a batch',
      run: ({ Account }) => Account.insertMany([{ ...ACCOUNT, handle: HANDLE }]),
      keeps: DUPLICATE,
    },
    {
      title: 'a text for an id',
      run: ({ Account }) => Account.findById(DIGEST),
      keeps: ['Cast to ObjectId failed', '_id', 'Account'],
    },
    {
      title: 'a document that is not found',
      run: ({ Account }) => Account.findOne({ note: DIGEST }).orFail(),
      keeps: ['No document found', 'Account'],
    },
  ],
};

export const mongoClients = [mongodb, mongoose];
