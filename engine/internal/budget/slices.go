package budget

import (
	"slices"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Payer is a Budget or an Account.
type Payer interface {
	Charge(n int)
	Refund(n int)
	Spend(n int)
	root() *Budget
}

func (b *Budget) root() *Budget { return b }

const (
	// maxBytes bounds one allocation, so that sizes cannot overflow.
	maxBytes = 1 << 40
	// largeBytes is where growth slows from doubling, and huge pages begin to pay.
	largeBytes = 4 << 20
	// copyBytes is how much is copied between checkpoints, and by one processor. It is the size of a huge page.
	copyBytes = 2 << 20
	// slowBytes is the size of an array that the runtime takes too long to clear without a checkpoint.
	slowBytes = 32 << 20
)

func sizeOf[T any]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

// Make returns a zeroed slice of n elements, charged to p.
func Make[T any](p Payer, n int) []T {
	if n > maxBytes/sizeOf[T]() {
		fault.Raise(fault.TooLarge, fault.Pos{}, "%d elements are more than one array can hold", n)
	}
	size := n * sizeOf[T]()
	p.Charge(size)
	var s []T
	if size < slowBytes {
		s = make([]T, n)
	} else {
		s = makeSlowly[T](p, n)
	}
	if size >= largeBytes {
		adviseHugePages(s)
	}
	return s
}

// makeSlowly makes checkpoints while the runtime clears a charged array, and refunds it if one stops the work.
func makeSlowly[T any](p Payer, n int) (s []T) {
	defer func() {
		if s == nil {
			p.Refund(n * sizeOf[T]())
		}
	}()
	return Offload(p.root(), func() []T { return make([]T, n) })
}

// Free refunds *s and forgets it.
func Free[T any](p Payer, s *[]T) {
	p.Refund(cap(*s) * sizeOf[T]())
	*s = nil
}

// Reserve makes room in *s for n more elements.
func Reserve[T any](p Payer, s *[]T, n int) {
	if n > cap(*s)-len(*s) {
		grow(p, s, n)
	}
}

// Push appends v to *s.
func Push[T any](p Payer, s *[]T, v T) {
	if len(*s) == cap(*s) {
		grow(p, s, 1)
	}
	*s = append(*s, v)
}

func grow[T any](p Payer, s *[]T, n int) {
	size := 2 * cap(*s)
	if cap(*s)*sizeOf[T]() >= 4*largeBytes {
		size = cap(*s) + cap(*s)/2
	}
	grown := cloneInto(p, *s, max(size, len(*s)+n, 8))
	Free(p, s)
	*s = grown
}

// Grow makes room for one more element in a list whose owner charges for each element, and not for the array.
// A large array is still charged for the moment at which both it and its copy exist.
func Grow[T any](p Payer, s *[]T) {
	if size := len(*s) * sizeOf[T](); len(*s) == cap(*s) && size > 16*grain {
		p.Charge(size + size/4)
		*s = slices.Grow(*s, 1)
		p.Refund(size + size/4)
	}
}

// Clone returns a copy of s, charged to p.
func Clone[T any](p Payer, s []T) []T {
	if len(s) == 0 {
		return nil
	}
	return cloneInto(p, s, len(s))
}

func cloneInto[T any](p Payer, s []T, capacity int) []T {
	clone := Make[T](p, capacity)[:len(s)]
	step := max(p.root().Grain(copyBytes)/sizeOf[T](), 1)
	if len(s) <= step {
		copy(clone, s)
		return clone
	}
	Fill(p, &clone, func() {
		p.root().Share((len(s)+step-1)/step, 1, 16*interval, func(part, _ int) {
			copy(clone[part*step:], s[part*step:min(part*step+step, len(s))])
		})
	})
	return clone
}

// Fill runs fill, which initializes *s and may be stopped; *s is then freed.
func Fill[T any](p Payer, s *[]T, fill func()) {
	done := false
	defer func() {
		if !done {
			Free(p, s)
		}
	}()
	fill()
	done = true
}

// Trim gives back the spare room of a large slice that is mostly empty. It never raises.
func Trim[T any](p Payer, s *[]T) {
	const worthwhile = 16 << 10
	spare := (cap(*s) - len(*s)) * sizeOf[T]()
	if spare < worthwhile || len(*s) > cap(*s)/4 {
		return
	}
	p.root().announce(len(*s) * sizeOf[T]())
	*s = append(make([]T, 0, len(*s)), *s...)
	p.Refund(spare)
}

// SortFunc sorts s, with checkpoints if that takes long.
func SortFunc[T any](b *Budget, s []T, compare func(a, b T) int) {
	if len(s) < 1<<12 {
		b.Spend(len(s))
		slices.SortFunc(s, compare)
		return
	}
	slices.SortFunc(s, func(x, y T) int {
		b.Tick()
		return compare(x, y)
	})
}
