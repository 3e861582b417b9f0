// Makes each client fail, and logs its error in the ways that applications do.
import { log } from '@canonlog/core';
import { clients } from '../failures/index.js';
import { serve, tell } from './host.js';

const WAYS = {
  thrown(error) {
    throw error;
  },
  wrapped(cause) {
    throw new Error(`could not save: ${cause.message}`, { cause });
  },
  logged(error, res) {
    log.error(error);
    log.warning('could not save', { attempts: [{ reason: error }] });
    res.end();
  },
  quoted(error, res) {
    log.error(`could not save: ${error.message}`, { error });
    res.end();
  },
  // From here on the logger gets the error's text alone.
  text(error, res) {
    log.error(`could not save: ${error.message}`, { stack: error.stack });
    res.end();
  },
  answered(error, res) {
    res.status(500).json({ message: error.message });
  },
};

const connections = [];
async function fail({ params: { client, failure, way } }, res) {
  const db = (connections[client] ??= await clients[client].connect(process.env));
  try {
    await clients[client].failures[failure].run(db);
  } catch (error) {
    return WAYS[way](error, res);
  }
  res.status(418).send('nothing failed');
}

await tell({ origin: await serve({ routes: { 'GET /:client/:failure/:way': fail } }) });
