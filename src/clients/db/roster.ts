/**
 * A set, oldest first, for members that come and go with every query. A `Set` replaces its table
 * every few changes and links the old one to the new, so that one old table keeps all later members
 * alive until a full garbage collection.
 */
export class Roster<Member> {
  readonly members: Member[] = [];

  get size(): number {
    return this.members.length;
  }

  add(member: Member): void {
    this.members.push(member);
  }

  /** Whether it was a member. The oldest, which usually goes first, is found at once. */
  delete(member: Member): boolean {
    const { members } = this;
    const at = members.indexOf(member);
    if (at < 0) return false;
    if (at === 0) members.shift();
    else members.splice(at, 1);
    return true;
  }
}
