// A request with no known route is named by its method alone, which in a list looks cut off.
const METHOD = /^(GET|HEAD|POST|PUT|DELETE|CONNECT|OPTIONS|TRACE|PATCH|QUERY|HTTP)$/;
const NO_ROUTE = ' (no known route)';

/** The name of a route or job, as text shows it. */
export function routeLabel(name: string): string {
  return METHOD.test(name) ? name + NO_ROUTE : name;
}

/** The name in the records, for a label that the user has copied into an option. */
export function nameInLabel(label: string): string {
  return label.endsWith(NO_ROUTE) ? label.slice(0, -NO_ROUTE.length) : label;
}
