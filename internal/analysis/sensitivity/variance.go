package sensitivity

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nines/nines/solver"
)

// normal975 is the 97.5% quantile of the standard normal distribution.
const normal975 = 1.959963984540054

// Prediction is the distribution of a measure whose parameters are uncertain. The
// error of each value is the half-width of its 95% sampling interval.
type Prediction struct {
	Draws int `json:"draws"`
	// Low and High are the quantiles that hold Confidence between them.
	Confidence float64      `json:"confidence"`
	Low        solver.Value `json:"low"`
	High       solver.Value `json:"high"`
	Median     solver.Value `json:"median"`
	Mean       solver.Value `json:"mean"`
	Deviation  float64      `json:"sd"`
	// Explained is the R² of the linear regression, if there is one.
	Explained *float64 `json:"r_squared,omitempty"`

	// Quantiles runs from the 0.5% to the 99.5% one in steps of 1%. With
	// OfComplement they are those of 1 minus the measure.
	Quantiles    []float64 `json:"-"`
	OfComplement bool      `json:"-"`
}

// Influence is what an uncertain parameter does to the measure, besides its
// total index. A coefficient is nil when the draws do not define it.
type Influence struct {
	FirstOrder Estimate `json:"first_order"`
	Pearson    *float64 `json:"pearson"`
	Spearman   *float64 `json:"spearman"`
	// Regression is its standardised coefficient in a linear fit.
	Regression *float64 `json:"regression"`
}

func mean(numbers []float64) float64 { return stat.Mean(numbers, nil) }

func square(x float64) float64 { return x * x }

func (s *study) predict(sample *sample) *Prediction {
	const method = "sampling"
	sorted := slices.Sorted(slices.Values(sample.levels))
	count := float64(len(sorted))
	at := func(share float64) float64 { return stat.Quantile(max(0, min(1, share)), stat.Empirical, sorted, nil) }
	// The number of draws under a quantile is binomial, whatever the distribution.
	quantile := func(share float64) solver.Value {
		reach := normal975 * math.Sqrt(share*(1-share)/count)
		return s.valueOf(at(share), max(at(share+reach)-at(share), at(share)-at(share-reach))+sample.error, method)
	}
	centre, deviation := stat.MeanStdDev(sorted, nil)
	tail := (1 - s.Confidence) / 2
	if tail*count < 10 {
		s.warn("fewer than 10 draws lie beyond each end of the prediction's interval, so it may be too narrow; take more samples")
	}
	p := &Prediction{
		Draws: len(sorted), Confidence: s.Confidence, Low: quantile(tail), High: quantile(1 - tail), Median: quantile(0.5),
		Mean: s.valueOf(centre, normal975*deviation/math.Sqrt(count)+sample.error, method), Deviation: deviation, OfComplement: s.nearOne,
	}
	for i := range 100 {
		if share := (float64(i) + 0.5) / 100; s.nearOne {
			p.Quantiles = append(p.Quantiles, -at(1-share))
		} else {
			p.Quantiles = append(p.Quantiles, at(share))
		}
	}
	return p
}

func (s *study) influences(sample *sample, parameters []solver.Parameter) []Entry {
	entries, pearson, order := make([]Entry, len(parameters)), make([]float64, len(parameters)), ranks(sample.levels)
	for j, p := range parameters {
		pearson[j] = stat.Correlation(sample.draws[j], sample.levels, nil)
		entries[j] = entryOf(p)
		entries[j].Influence = &Influence{Pearson: correlation(pearson[j]), Spearman: correlation(stat.Correlation(ranks(sample.draws[j]), order, nil))}
		entries[j].FirstOrder, entries[j].Estimate = sample.sobol(j)
	}
	if coefficients := regress(sample.draws, pearson); coefficients != nil {
		explained := 0.0
		for j := range entries {
			entries[j].Regression = &coefficients[j]
			explained += coefficients[j] * pearson[j]
		}
		s.result.Prediction.Explained = new(max(0, min(1, explained)))
	}
	return entries
}

func correlation(r float64) *float64 {
	if !finite(r) {
		return nil
	}
	return new(max(-1, min(1, r)))
}

// sobol returns a parameter's first-order index by the estimator of Saltelli et
// al. 2010, and its total index by that of Jansen 1999.
func (s *sample) sobol(parameter int) (firstOrder, total Estimate) {
	centre, deviation := stat.MeanStdDev(s.levels, nil)
	first, whole, variance := make([]float64, s.size), make([]float64, s.size), make([]float64, s.size)
	for i := range s.size {
		a, b := (s.levels[i]-centre)/deviation, (s.levels[s.size+i]-centre)/deviation
		change := (s.mixed[parameter][i] - s.levels[i]) / deviation
		first[i], whole[i], variance[i] = b*change, change*change/2, (a*a+b*b)/2
	}
	return asShare(estimate(ratio(first, variance), 0, 1)), asShare(estimate(ratio(whole, variance), 0, 1))
}

// asShare moves an estimate into [0, 1], which sampling error can take it out
// of. Its interval keeps its width on the side that is left.
func asShare(e Estimate) Estimate {
	share := func(x float64) float64 { return max(0, min(1, x)) }
	index, half := share(e.Index), e.High-e.Index
	return Estimate{Index: index, Interval: &Interval{share(index - half), share(index + half)}}
}

// ranks returns each number's place in order; equal ones share the mean of theirs.
func ranks(numbers []float64) []float64 {
	order, places := make([]int, len(numbers)), make([]float64, len(numbers))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(numbers[a], numbers[b]) })
	for from, to := 0, 0; from < len(order); from = to {
		for to < len(order) && numbers[order[to]] == numbers[order[from]] {
			to++
		}
		for _, i := range order[from:to] {
			places[i] = float64(from+to-1) / 2
		}
	}
	return places
}

// regress returns the standardised coefficients of a least-squares fit, from each
// parameter's correlation with the measure. It is nil if they are not defined.
func regress(draws [][]float64, pearson []float64) []float64 {
	if !finite(pearson...) || len(draws) >= len(draws[0])-1 {
		return nil
	}
	columns := mat.NewDense(len(draws[0]), len(draws), nil)
	for j, column := range draws {
		columns.SetCol(j, column)
	}
	var (
		correlations mat.SymDense
		factors      mat.Cholesky
		coefficients mat.VecDense
	)
	stat.CorrelationMatrix(&correlations, columns, nil)
	if !factors.Factorize(&correlations) || factors.SolveVecTo(&coefficients, mat.NewVecDense(len(pearson), pearson)) != nil {
		return nil
	}
	if solved := coefficients.RawVector().Data; finite(solved...) {
		return solved
	}
	return nil
}
