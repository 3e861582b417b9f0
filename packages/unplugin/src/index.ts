import { createUnplugin, type UnpluginInstance } from 'unplugin';
import { checkLibraries } from './libraries.js';
import type { Options } from './options.js';
import { plugin } from './plugin.js';

export type { Options, Rule } from './options.js';

checkLibraries();

/** Makes the plugin for a bundler: `canonlog.vite({ remove: { below: 'info' } })`. */
export const canonlog: Pick<
  UnpluginInstance<Options, false>,
  'esbuild' | 'vite' | 'rollup' | 'webpack'
> = createUnplugin<Options, false>(plugin);
