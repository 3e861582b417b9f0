// Import this before @canonlog/nest. The package is linked from outside the stack, so it would load
// the root's copy of Nest, whose classes are not those of the stack's application.
import { registerHooks } from 'node:module';

registerHooks({
  resolve(specifier, context, next) {
    const isNests = /^(@nestjs\/|rxjs)/.test(specifier);
    return next(specifier, isNests ? { ...context, parentURL: import.meta.url } : context);
  },
});
