// Each run of a method with @Cron, @Interval or @Timeout is a task.
import { log } from '@canonlog/core';
import { type Hooks, type Method } from '@canonlog/core/internal';
import { prototypeOf } from '../prototypes.js';

interface Module {
  providers?: { name?: string; prototype?: object }[];
}

export function nestSchedule(hooks: Hooks, exports: unknown): boolean {
  // Version 6 does not export the class, but its module lists it.
  const { ScheduleModule } = exports as { ScheduleModule?: { forRoot(): Module } };
  const explorer =
    prototypeOf(exports, 'ScheduleExplorer') ??
    ScheduleModule?.forRoot().providers?.find(({ name }) => name === 'ScheduleExplorer')?.prototype;
  // Inside Nest's own wrapper, which catches the method's error.
  return hooks.before(explorer, 'wrapFunctionInTryCatchBlocks', (_, args) => {
    const [method, instance] = args as [Method, object];
    const name = `${instance.constructor.name}.${keyOf(instance, method) ?? method.name}`;
    function run(this: unknown, ...given: unknown[]): unknown {
      const work = (): unknown => method.apply(this, given);
      return hooks.active ? log.task(name, {}, work, { inherit: false }) : work();
    }
    args[0] = run;
  });
}

/** Another decorator may have replaced the method with a function of any name. */
function keyOf(object: object | null, method: Method): string | undefined {
  if (!object) return undefined;
  const own = Object.entries(Object.getOwnPropertyDescriptors(object));
  return (
    own.find(([, { value }]) => value === method)?.[0] ??
    keyOf(Object.getPrototypeOf(object), method)
  );
}
