import * as v from 'valibot';
import { fields, Switch, Text } from './values.js';

/** In the object form, a feature set to false is refused and any other is allowed. */
export type Permission = boolean | Partial<Record<'audio' | 'video' | 'screen' | 'data', boolean>>;

export interface Role {
  publish?: Permission;
  subscribe?: Permission;
  stats?: boolean;
}

/** A client whose role is not listed can join, and only listen for events. */
export type Roles = Record<string, Role>;

const Allowed = v.optional(Switch);
const Features = fields({ audio: Allowed, video: Allowed, screen: Allowed, data: Allowed });
const PermissionSetting = v.optional(
  v.lazy((value) => (typeof value === 'object' ? Features : Switch)),
);

/** Strict, since a mistyped feature would be allowed. */
export const RolesSetting = v.record(
  Text,
  fields({
    publish: PermissionSetting,
    subscribe: PermissionSetting,
    record: Allowed,
    stats: Allowed,
    controlhandlers: Allowed,
  }),
  'an object of roles by name',
);

export const DEFAULT_ROLES: Roles = {
  presenter: { publish: true, subscribe: true, stats: true },
  viewer: { subscribe: true },
  viewerWithData: {
    publish: { audio: false, video: false, screen: false, data: true },
    subscribe: true,
  },
};
