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

type Method = (...parameters: unknown[]) => unknown;

/** By prototype, since a large room makes many streams. */
const knownMethods = new WeakMap<object, Map<string, Method>>();

function methodsOf(prototype: object | null): Map<string, Method> {
  if (!prototype || prototype === Object.prototype) return new Map();
  let methods = knownMethods.get(prototype);
  if (methods) return methods;
  methods = new Map(methodsOf(Reflect.getPrototypeOf(prototype)));
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (typeof value === 'function' && name !== 'constructor') methods.set(name, value as Method);
  }
  knownMethods.set(prototype, methods);
  return methods;
}

/** Licode's methods are closures, so its applications write `button.onclick = room.disconnect`. */
function bindMethods(target: object): void {
  for (const [name, method] of methodsOf(Reflect.getPrototypeOf(target))) {
    const value = method.bind(target);
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}
