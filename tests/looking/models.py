"""Models that are small enough to work out by hand."""

GOSSIP = """\
component Hub { tell = 2: idle -> waiting, reset: waiting -> idle }
component Node { hear = 1: deaf -> told, forget: told -> deaf }
instances Node = 3
sentence gossip = (#(tell, forall n: Node. hear(n)?) | #(reset) | exists n: Node. #(forget(n)))+
"""

SHOP = """\
const Room = 2
component Shelf {
  var stock: 0..Room,
  fill = 3 when stock < Room do stock := stock + 1,
  sell when stock > 0 do stock := stock - 1
}
component Käufer { buy = 1/2: browsing -> paying, leave: paying -> gone }
instances Käufer = 2
sentence shop = (#(fill) | exists k: Käufer. #(sell, buy(k)) | #(leave(k)))+
sentence once = #(fill) * #(sell, Käufer[1].buy)
"""

# Two workers take two locks in opposite orders.
LOCKS = """\
component Worker { first = 1: idle -> half, second = 2: half -> busy, done: busy -> idle }
component Lock { take: free -> held, drop: held -> free }
instances Worker = 2, Lock = 2
let work(w: Worker, a: Lock, b: Lock) =
  #(first(w), take(a)) | #(second(w), take(b)) | #(done(w), drop(a), drop(b))
sentence locks = (work(Worker[1], Lock[1], Lock[2]) | work(Worker[2], Lock[2], Lock[1]))+
check deadlockfree locks
"""
MENDED_LOCKS = LOCKS.replace("Worker[2], Lock[2], Lock[1]", "Worker[2], Lock[1], Lock[2]")
