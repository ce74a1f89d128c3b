// Four of each kind take turns, as in a real program. With one, V8 would inline the wrapper away.
export function net(order, count) {
  return order.price * count;
}
export function gross(order, count) {
  return order.price * count + order.tax;
}
export function tax(order, count) {
  return order.tax * count;
}
export function weight(order, count) {
  return order.grams * count;
}

export async function netAsync(order, count) {
  return order.price * count;
}
export async function grossAsync(order, count) {
  return order.price * count + order.tax;
}
export async function taxAsync(order, count) {
  return order.tax * count;
}
export async function weightAsync(order, count) {
  return order.grams * count;
}
