// The other side of isolated() in commands.js.
import { resources } from '../../browser/support/resources.js';

const [moduleUrl, name, argument] = process.argv.slice(2);
try {
  await (await import(moduleUrl))[name](JSON.parse(argument));
} catch (error) {
  for (const resource of resources) console.error(resource.report?.() || '');
  throw error;
} finally {
  await Promise.allSettled([...resources].map((resource) => resource.close?.()));
}
