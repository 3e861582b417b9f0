// Sends an error to the Sentry whose key and address are the argument, from inside a task.
import { instrument, log } from '@canonlog/instrument';
import * as Sentry from '@sentry/node';

instrument();
Sentry.init({ dsn: process.argv[2], defaultIntegrations: false, sendClientReports: false });
await log.task('job', async () => {
  Sentry.captureException(new Error('no stock'));
  await Sentry.flush();
});
