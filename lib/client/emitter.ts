import { ErizoError } from '../protocol/errors.js';
import { callApplication } from './log.js';

/** An event: its `type` and the fields that `Events` lists for it. */
export type EventOf<Events, Type extends keyof Events> = { type: Type } & Events[Type];
export type Listener<Events, Type extends keyof Events> = (event: EventOf<Events, Type>) => void;

export class Emitter<Events> {
  readonly #listeners = new Map<keyof Events, Set<(event: never) => void>>();

  constructor() {
    bindMethods(this);
  }

  on<Type extends keyof Events>(type: Type, listener: Listener<Events, Type>): void {
    this.#listeners.set(type, (this.#listeners.get(type) ?? new Set()).add(listener));
  }

  off<Type extends keyof Events>(type: Type, listener: Listener<Events, Type>): void {
    this.#listeners.get(type)?.delete(listener);
  }

  emit<Type extends keyof Events>(event: EventOf<Events, Type>): void {
    if (!Reflect.get(Object(event), 'type')) throw new ErizoError('bad-request', 'Undefined event');
    for (const listener of [...(this.#listeners.get(event.type) ?? [])]) {
      callApplication(() => {
        (listener as Listener<Events, Type>)(event);
      });
    }
  }

  addEventListener<Type extends keyof Events>(type: Type, listener: Listener<Events, Type>): void {
    this.on(type, listener);
  }

  removeEventListener<Type extends keyof Events>(
    type: Type,
    listener: Listener<Events, Type>,
  ): void {
    this.off(type, listener);
  }

  dispatchEvent<Type extends keyof Events>(event: EventOf<Events, Type>): void {
    this.emit(event);
  }

  removeAllListeners(): void {
    this.#listeners.clear();
  }
}

/** Licode's methods are closures, so its applications write `button.onclick = room.disconnect`. */
function bindMethods(target: object, source = Reflect.getPrototypeOf(target)): void {
  if (!source || source === Object.prototype) return;
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(source))) {
    const method: unknown = descriptor.value;
    if (typeof method !== 'function' || name === 'constructor' || Object.hasOwn(target, name)) {
      continue;
    }
    Object.defineProperty(target, name, { ...descriptor, value: method.bind(target) });
  }
  bindMethods(target, Reflect.getPrototypeOf(source));
}
