/** `/services`. The replies and error texts are Licode's. */
import * as v from 'valibot';
import type { ServiceInfo } from '../../protocol/nuve.js';
import { check, Id } from '../../protocol/schema.js';
import { noSuchService } from '../services.js';
import type { Call, OperationGroup } from './operation.js';
import { presentRoom } from './room-operations.js';
import { NewService, ServiceReply } from './schemas.js';

const INVALID_SERVICE = 'Invalid service';
const DELETED = 'Service deleted';
const NO_SERVICE = noSuchService().message;

const present = ({ id, name, key, rooms }: ServiceInfo) => ({
  _id: id,
  name,
  key,
  rooms: rooms.map(presentRoom),
});

function serviceOf({ params: { serviceId } }: Call) {
  if (!v.is(Id, serviceId)) throw noSuchService();
  return { serviceId };
}

export const SERVICE_OPERATIONS: OperationGroup = {
  prefix: '/services',
  isForSuperservice: true,
  operations: [
    {
      id: 'createService',
      method: 'POST',
      path: '',
      summary: 'Create a service, and get its id',
      body: { schema: NewService },
      reply: Id,
      errors: { 400: INVALID_SERVICE },
      async run({ body, nuve }) {
        const service = check(NewService, body, INVALID_SERVICE);
        return (await nuve.request('create-service', service)).serviceId;
      },
    },
    {
      id: 'getServices',
      method: 'GET',
      path: '',
      summary: 'List the services, the superservice first',
      reply: v.array(ServiceReply),
      run: async ({ nuve }) => (await nuve.request('list-services', {})).services.map(present),
    },
    {
      id: 'getService',
      method: 'GET',
      path: '/:serviceId',
      summary: 'Read a service',
      reply: ServiceReply,
      errors: { 404: NO_SERVICE },
      run: async (call) => present(await call.nuve.request('get-service', serviceOf(call))),
    },
    {
      id: 'deleteService',
      method: 'DELETE',
      path: '/:serviceId',
      summary: 'Delete a service and its rooms, and evict their users',
      reply: DELETED,
      errors: { 403: 'The superservice cannot be deleted', 404: NO_SERVICE },
      async run(call) {
        await call.nuve.request('delete-service', serviceOf(call));
        return DELETED;
      },
    },
  ],
};
