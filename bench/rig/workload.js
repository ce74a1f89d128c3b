/** A request makes five timed calls, and has a span of its own. */
export const CALLS = 5;
export const SPANS = CALLS + 1;
export const PATH = '/orders/1234';

/** The controller of `GET /orders/:id`. `timed(name, fn)` is the tracer's way to time a call. */
export function orderController(timed, waitMs) {
  const pause = () => new Promise((resolve) => setTimeout(resolve, waitMs));

  const findOrder = timed('OrderRepository.find', async (id) => {
    if (waitMs > 0) await pause();
    return { id, customerId: 'c-1042', quantity: 3, unitPrice: 1250 };
  });
  const findCustomer = timed('CustomerRepository.find', async (id) => {
    if (waitMs > 0) await pause();
    return { id, name: 'Harbour Books', discount: 0.1 };
  });
  const total = timed('Pricing.total', (order, discount) =>
    Math.round(order.quantity * order.unitPrice * (1 - discount)),
  );
  const loadOrder = timed('OrderService.load', async (id) => {
    const order = await findOrder(id);
    const customer = await findCustomer(order.customerId);
    return { id, customer: customer.name, total: total(order, customer.discount) };
  });
  return timed('OrderController.get', async (id) => await loadOrder(id));
}
