// Each run of a method with @Cron, @Interval or @Timeout is a task.
import { log } from '@canonlog/core';
import { type Hooks, type Method, prototypeOf } from '../hooks.js';

export function nestSchedule(hooks: Hooks, exports: unknown): boolean {
  const explorer = prototypeOf(exports, 'ScheduleExplorer');
  // Inside Nest's own wrapper, which catches the method's error.
  return hooks.wrap(explorer, 'wrapFunctionInTryCatchBlocks', (original, self, args) => {
    const [method, instance] = args as [Method, object];
    const name = `${instance.constructor.name}.${method.name}`;
    function run(this: unknown, ...given: unknown[]): unknown {
      const work = (): unknown => method.apply(this, given);
      return hooks.active ? log.task(name, {}, work, { inherit: false }) : work();
    }
    return original.call(self, run, ...args.slice(1));
  });
}
