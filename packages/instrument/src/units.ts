import { type Hooks, type UnitWatcher, unitWatchers } from '@canonlog/core/internal';

/** Tells `watcher` of each request and task, until `hooks` are undone. */
export function watchUnits(hooks: Hooks, watcher: UnitWatcher): void {
  unitWatchers.push(watcher);
  hooks.onUndo(() => unitWatchers.splice(unitWatchers.indexOf(watcher), 1));
}
