import { log } from '@canonlog/core';

export const logging = {
  responseMeta({ info }) {
    const names = info?.calls.filter((call) => call.procedure).map((call) => call.path);
    if (names?.length)
      log.route(`/trpc/${[...new Set(names)].sort((a, b) => a.localeCompare(b)).join()}`);
    return {};
  },
  onError: ({ error }) => log.fail(error),
};
