/**
 * Each player draws the same frames, a stretch at a time. The order is reversed after each round, so that a drift
 * favours none. Resolves to each player's results, turn by turn.
 */
export async function takeTurns<Result>(
  players: readonly ((first: number, count: number) => Promise<Result>)[],
  frames: number,
  stretch: number,
): Promise<Result[][]> {
  const results = players.map((): Result[] => []);
  for (let first = 0, order = [...players.keys()]; first < frames; first += stretch, order.reverse())
    for (const index of order) results[index].push(await players[index](first, Math.min(stretch, frames - first)));
  return results;
}
