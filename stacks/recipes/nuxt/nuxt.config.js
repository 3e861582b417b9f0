// canonlog is a link in this repository, so it would be bundled, which makes the build slow.
const external = ['@canonlog/core'];

export default {
  compatibilityDate: '2026-01-01',
  telemetry: false,
  devtools: { enabled: false },
  sourcemap: false,
  vite: { ssr: { external } },
  nitro: { preset: 'node-server', externals: { trace: false }, rollupConfig: { external } },
};
