import { attempt } from '@canonlog/core/internal';

/**
 * Calls `listener` with each object that inherits from `prototype` and is given the property. The
 * object gets it as it would have. It does nothing if the prototype has that property already.
 */
export function onAssign<Heir extends object>(
  prototype: object,
  name: string,
  listener: (heir: Heir) => void,
): void {
  if (name in prototype) return;
  Object.defineProperty(prototype, name, {
    configurable: true,
    set(this: Heir, value: unknown) {
      const plain = { value, configurable: true, enumerable: true, writable: true };
      Object.defineProperty(this, name, plain);
      attempt('looking for a framework', () => listener(this));
    },
  });
}
