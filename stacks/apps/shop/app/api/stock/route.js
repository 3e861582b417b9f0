import { Redis } from 'ioredis';
import { MongoClient } from 'mongodb';

export const dynamic = 'force-dynamic';

export async function GET() {
  const [mongo, redis] = [
    new MongoClient(process.env.MONGODB_URL),
    new Redis(process.env.REDIS_URL),
  ];
  const found = [await mongo.db().collection('stock').findOne(), await redis.get('stock')];
  redis.disconnect();
  await mongo.close();
  return Response.json(found);
}
