import { ErizoError } from '../protocol/errors.js';
import type { Credentials, Service } from '../protocol/nuve.js';
import type { RoomRecord, Store } from './store.js';
import { newId } from './token.js';

/** As Licode's installer calls it. */
export const SUPERSERVICE_NAME = 'superService';

export const noSuchService = () => new ErizoError('not-found', 'Service not found');

/** The stored services and the superservice, whose configured key overrides an imported one. */
export class Services {
  readonly #store: Store;
  readonly #superservice: Service;

  constructor(store: Store, { id, key }: Credentials) {
    this.#store = store;
    this.#superservice = { id, name: SUPERSERVICE_NAME, key };
  }

  isSuperservice(id: string): boolean {
    return id === this.#superservice.id;
  }

  async find(id: string): Promise<Service | undefined> {
    return this.isSuperservice(id) ? this.#superservice : this.#store.getService(id);
  }

  async list(): Promise<Service[]> {
    const stored = await this.#store.listServices();
    return [this.#superservice, ...stored.filter(({ id }) => !this.isSuperservice(id))];
  }

  async create({ name, key }: Omit<Service, 'id'>): Promise<string> {
    const id = newId();
    await this.#store.addService({ id, name, key });
    return id;
  }

  /** Returns the rooms that went with it. */
  async delete(id: string): Promise<RoomRecord[]> {
    if (this.isSuperservice(id)) {
      throw new ErizoError('unauthorized', 'The superservice cannot be deleted');
    }
    const rooms = await this.#store.deleteService(id);
    if (!rooms) throw noSuchService();
    return rooms;
  }
}
