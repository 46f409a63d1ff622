import type { Role, Roles } from '../config/roles.js';
import { ErizoError } from '../protocol/errors.js';

const FEATURES = ['audio', 'video', 'screen', 'data'] as const;

/** An unknown role has none. */
export function permissionsOf(roles: Roles, roleName: string): Role {
  return (Object.hasOwn(roles, roleName) ? roles[roleName] : undefined) ?? {};
}

/** Throws `unauthorized` unless the role may do this with every feature that is asked for. */
export function authorize(
  roles: Roles,
  roleName: string,
  action: keyof Role,
  wanted: Partial<Record<(typeof FEATURES)[number], boolean>>,
): void {
  const permission = permissionsOf(roles, roleName)[action];
  const refuse = (what: string) =>
    new ErizoError('unauthorized', `The role ${JSON.stringify(roleName)} may not ${what}`);
  if (!permission) throw refuse(action);
  if (permission === true) return;
  const denied = FEATURES.find((feature) => wanted[feature] && permission[feature] === false);
  if (denied) throw refuse(`${action} with ${denied}`);
}
