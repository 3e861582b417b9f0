import test from 'ava';
import { survivesFaults } from './survives-faults.js';

const SERVERS = 'express express4 koa fastify hono auto node fetch ws socket.io';

for (const server of SERVERS.split(' ')) test(survivesFaults, server);
