import { log } from '@canonlog/core';
import { defineNuxtPlugin, useRouter } from '#app';

export default defineNuxtPlugin(() => {
  const page = useRouter().currentRoute.value.matched.at(-1);
  if (page) log.route(page.path);
});
