package markov

import "math"

// wide is a number, not negative, that neither underflows nor overflows:
// digits * 2^(256 * scale), with digits zero or in [2^-128, 2^128).
type wide struct {
	digits float64
	scale  int
}

func widen(digits float64, scale int) wide {
	for digits >= 0x1p128 && digits <= math.MaxFloat64 {
		digits, scale = digits*0x1p-256, scale+1
	}
	for digits < 0x1p-128 && digits > 0 {
		digits, scale = digits*0x1p256, scale-1
	}
	return wide{digits, scale}
}

func (a wide) times(b wide) wide { return widen(a.digits*b.digits, a.scale+b.scale) }

func (a wide) over(b wide) wide { return widen(a.digits/b.digits, a.scale-b.scale) }

func (a wide) plus(b wide) wide {
	if a.digits == 0 || b.digits != 0 && b.scale > a.scale {
		a, b = b, a
	}
	switch a.scale - b.scale {
	case 0:
		return widen(a.digits+b.digits, a.scale)
	case 1:
		return widen(a.digits+b.digits*0x1p-256, a.scale)
	}
	return a
}

// wideStationary repeats the elimination in wide numbers, for a chain whose
// probabilities span more than a float64 can.
func (f *factor) wideStationary(r run, rates, pi []float64) error {
	n := len(f.order)
	if _, err := r.hold("elimination", 32*int64(len(f.later)+n)); err != nil {
		return err
	}
	jump, inflow := make([]wide, len(f.later)), make([]wide, len(f.later))
	sum, exit := make([]wide, n), make([]wide, n)
	copy(f.cursor, f.start)
	work := 0
	for i, state := range f.order {
		for _, arc := range f.graph.Row(int(state)) {
			sum[f.rank[arc.To]] = sum[f.rank[arc.To]].plus(widen(rates[arc.Class], 0))
		}
		for _, k := range f.row(i) {
			rate := sum[k]
			sum[k], inflow[f.cursor[k]] = wide{}, rate
			f.cursor[k]++
			for entry := f.start[k]; entry < f.start[k+1] && rate.digits > 0; entry++ {
				sum[f.later[entry]] = sum[f.later[entry]].plus(rate.times(jump[entry]))
				work++
			}
		}
		sum[i] = wide{}
		for _, j := range f.column(i) {
			exit[i] = exit[i].plus(sum[j])
		}
		for offset, j := range f.column(i) {
			jump[f.start[i]+offset], sum[j] = sum[j].over(exit[i]), wide{}
		}
		if work > reportedWork {
			work = 0
			if err := r.report("eliminating", i, n, "states"); err != nil {
				return err
			}
		}
	}
	f.wideSubstitute(inflow, exit, pi)
	return nil
}

func (f *factor) wideSubstitute(inflow, exit []wide, pi []float64) {
	n := len(f.order)
	x, total := make([]wide, n), wide{1, 0}
	x[n-1] = total
	for k := n - 2; k >= 0; k-- {
		for offset, j := range f.column(k) {
			x[k] = x[k].plus(x[j].times(inflow[f.start[k]+offset]))
		}
		x[k] = x[k].over(exit[k])
		total = total.plus(x[k])
	}
	for k, state := range f.order {
		p := x[k].over(total)
		pi[state] = math.Ldexp(p.digits, 256*p.scale)
	}
	normalize(pi)
}
