package srn

import "slices"

// Limits that keep the search for invariants quick, and its sums within int64.
const (
	maxCoefficient = 1 << 20
	spareRows      = 1000
	maxSearchSteps = 200_000_000
)

// vector is a sparse vector, sorted by index.
type vector []entry

type entry struct {
	index int
	value int64
}

func (v vector) at(index int) int64 {
	if i, found := v.find(index); found {
		return v[i].value
	}
	return 0
}

func (v vector) find(index int) (int, bool) {
	return slices.BinarySearchFunc(v, index, func(e entry, index int) int { return e.index - index })
}

// farkas is the Farkas algorithm (Martínez and Silva 1982). The first entries
// of a row weigh the places, and the rest are columns to be made zero.
type farkas struct {
	rows    []vector
	places  int
	steps   int
	partial bool
}

// semiflows returns the minimal non-negative combinations of rows that are zero
// in every column from places on, and whether a limit left some out.
func semiflows(rows []vector, places int) (flows []vector, partial bool) {
	f := farkas{rows: rows, places: places}
	columns := places
	for _, row := range rows {
		columns = max(columns, row[len(row)-1].index+1)
	}
	signs := make([][2]int, columns)
	for column := f.cheapestColumn(signs); column >= 0 && f.steps < maxSearchSteps; column = f.cheapestColumn(signs) {
		f.eliminate(column)
	}
	for i, row := range f.rows {
		if len(f.weights(row)) < len(row) {
			f.partial = true
		} else if !f.redundant(row, f.rows[i+1:]) {
			flows = append(flows, row)
		}
	}
	return flows, f.partial
}

func (f *farkas) weights(row vector) vector {
	n, _ := row.find(f.places)
	return row[:n]
}

// cheapestColumn returns the column whose elimination adds the fewest rows, or
// -1 when all are zero.
func (f *farkas) cheapestColumn(signs [][2]int) int {
	clear(signs)
	for _, row := range f.rows {
		f.steps += len(row)
		for _, e := range row {
			if e.value > 0 {
				signs[e.index][0]++
			} else {
				signs[e.index][1]++
			}
		}
	}
	best, minAdded := -1, 0
	for column := f.places; column < len(signs); column++ {
		above, below := signs[column][0], signs[column][1]
		if added := above*below - above - below; above+below > 0 && (best < 0 || added < minAdded) {
			best, minAdded = column, added
		}
	}
	return best
}

func (f *farkas) eliminate(column int) {
	var above, below []vector
	f.rows = slices.DeleteFunc(f.rows, func(row vector) bool {
		value := row.at(column)
		if value > 0 {
			above = append(above, row)
		} else if value < 0 {
			below = append(below, row)
		}
		return value != 0
	})
	var combined []vector
	for _, a := range above {
		for _, b := range below {
			if len(f.rows)+len(combined) >= f.places+spareRows {
				f.partial = true
				break
			}
			if row, ok := combine(a, -b.at(column), b, a.at(column)); ok {
				combined = append(combined, row)
			} else {
				f.partial = true
			}
		}
	}
	slices.SortStableFunc(combined, func(a, b vector) int { return len(f.weights(a)) - len(f.weights(b)) })
	for _, row := range combined {
		if !f.redundant(row, f.rows) {
			f.rows = append(f.rows, row)
		}
	}
}

// redundant reports whether the places of one of others are all among row's.
func (f *farkas) redundant(row vector, others []vector) bool {
	f.steps += 4 * len(others)
	return slices.ContainsFunc(others, func(other vector) bool {
		for _, e := range other {
			if e.index >= f.places {
				break
			}
			if row.at(e.index) == 0 {
				return false
			}
		}
		return true
	})
}

// combine returns x*a + y*b in lowest terms, unless a weight grows too large.
func combine(a vector, x int64, b vector, y int64) (sum vector, ok bool) {
	var divisor int64
	for len(a)+len(b) > 0 {
		var e entry
		switch {
		case len(b) == 0 || len(a) > 0 && a[0].index < b[0].index:
			e, a = entry{a[0].index, x * a[0].value}, a[1:]
		case len(a) == 0 || b[0].index < a[0].index:
			e, b = entry{b[0].index, y * b[0].value}, b[1:]
		default:
			e, a, b = entry{a[0].index, x*a[0].value + y*b[0].value}, a[1:], b[1:]
		}
		if e.value != 0 {
			sum = append(sum, e)
		}
		for rest := max(e.value, -e.value); rest != 0; {
			divisor, rest = rest, divisor%rest
		}
	}
	for i := range sum {
		if sum[i].value /= divisor; max(sum[i].value, -sum[i].value) > maxCoefficient {
			return nil, false
		}
	}
	return sum, true
}
