import * as v from 'valibot';
import { fields, Switch, Text } from './values.js';

/** In the object form, a feature set to false is refused and any other is allowed. */
export type Permission = boolean | Partial<Record<'audio' | 'video' | 'screen' | 'data', boolean>>;

export interface Role {
  publish?: Permission;
  subscribe?: Permission;
  stats?: boolean;
  record?: boolean;
}

/** A client whose role is not listed can join, and only listen for events. */
export type Roles = Record<string, Role>;

const Allowed = v.optional(Switch);
/** Strict, since a mistyped feature would be allowed. */
const Features = fields({ audio: Allowed, video: Allowed, screen: Allowed, data: Allowed });
const PermissionSetting = v.optional(
  v.lazy((value) => (typeof value === 'object' ? Features : Switch)),
);

const IN_EFFECT = {
  publish: PermissionSetting,
  subscribe: PermissionSetting,
  stats: Allowed,
  record: Allowed,
};
export const PERMISSION_NAMES = Object.keys(IN_EFFECT);

/** Not strict: a mistyped permission grants nothing, and applications add their own. */
const RoleSetting = v.object(
  { ...IN_EFFECT, controlhandlers: Allowed },
  'an object of permissions',
);

export const RolesSetting = v.record(Text, RoleSetting, 'an object of roles by name');

export const DEFAULT_ROLES: Roles = {
  presenter: { publish: true, subscribe: true, stats: true, record: true },
  viewer: { subscribe: true },
  viewerWithData: {
    publish: { audio: false, video: false, screen: false, data: true },
    subscribe: true,
  },
};
