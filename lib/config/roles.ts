/** In the object form, a feature set to false is refused and any other is allowed. */
export type Permission = boolean | Partial<Record<'audio' | 'video' | 'screen' | 'data', boolean>>;

export interface Role {
  publish?: Permission;
  subscribe?: Permission;
}

/** A client whose role is not listed can join, and only listen for events. */
export type Roles = Record<string, Role>;

export const DEFAULT_ROLES: Roles = {
  presenter: { publish: true, subscribe: true },
  viewer: { subscribe: true },
  viewerWithData: {
    publish: { audio: false, video: false, screen: false, data: true },
    subscribe: true,
  },
};
