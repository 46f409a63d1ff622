import { toJsonSchema, toJsonSchemaDefs, type ConversionConfig } from '@valibot/to-json-schema';
import type * as v from 'valibot';
import { NOT_AUTHORIZED, type Operation, type OperationGroup } from './operation.js';
import { NAMED_SCHEMAS } from './schemas.js';

/** Of the REST API, which changes less often than the package. */
const API_VERSION = '1';

const CONVERSION = {
  target: 'draft-2020-12',
  typeMode: 'input',
  // JSON Schema cannot bound the size and depth of a room's data.
  ignoreActions: ['check'],
  overrideRef: ({ referenceId }) => `#/components/schemas/${referenceId}`,
} satisfies ConversionConfig;

const COMMON_ERRORS = { 429: 'A limit is reached', 503: 'The database or the controller failed' };

const SECURITY_SCHEMES = {
  basic: { type: 'http', scheme: 'basic', description: "The service's id and key" },
  mauth: {
    type: 'apiKey',
    in: 'header',
    name: 'Authorization',
    description: "Licode's MAuth signature. Each works once, within five minutes.",
  },
};

function schemaOf(schema: v.GenericSchema) {
  const converted = toJsonSchema(schema, { ...CONVERSION, definitions: NAMED_SCHEMAS });
  return { schema: { ...converted, $schema: undefined, $defs: undefined } };
}

const textLike = (example: string) => ({ 'text/plain': { schema: { type: 'string' }, example } });

function bodyLike(schema: v.GenericSchema) {
  // A form writes them as options[p2p]=true.
  const hasOptions = 'entries' in schema && Object.hasOwn(schema.entries as object, 'options');
  const encoding = hasOptions ? { options: { style: 'deepObject', explode: true } } : undefined;
  return {
    'application/json': schemaOf(schema),
    'application/x-www-form-urlencoded': { ...schemaOf(schema), encoding },
  };
}

function describe(operation: Operation, { prefix, isForSuperservice }: OperationGroup) {
  const { id, summary, path, body, reply, errors = {} } = operation;
  const refusal = isForSuperservice ? NOT_AUTHORIZED : errors[401];
  return {
    operationId: id,
    summary,
    tags: [prefix.slice(1)],
    parameters: [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    })),
    requestBody: body && { required: !body.isOptional, content: bodyLike(body.schema) },
    responses: {
      200: {
        description: 'Success',
        content:
          typeof reply === 'string' ? textLike(reply) : { 'application/json': schemaOf(reply) },
      },
      ...Object.fromEntries(
        Object.entries({ ...COMMON_ERRORS, ...errors }).map(([status, description]) => [
          status,
          { description, content: textLike(description) },
        ]),
      ),
      401: {
        description: `The Authorization header is refused${refusal ? `, or: ${refusal}` : ''}`,
        content: {
          'application/json': { schema: { type: 'object', required: ['WWW-Authenticate'] } },
          ...(refusal && textLike(refusal)),
        },
      },
    },
  };
}

export function describeApi(groups: OperationGroup[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const group of groups) {
    for (const operation of group.operations) {
      const path = group.prefix + operation.path.replaceAll(/:(\w+)/g, '{$1}');
      (paths[path] ??= {})[operation.method.toLowerCase()] = describe(operation, group);
    }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'erizo-one Nuve', version: API_VERSION },
    security: Object.keys(SECURITY_SCHEMES).map((name) => ({ [name]: [] })),
    paths,
    components: {
      schemas: toJsonSchemaDefs(NAMED_SCHEMAS, CONVERSION),
      securitySchemes: SECURITY_SCHEMES,
    },
  };
}
