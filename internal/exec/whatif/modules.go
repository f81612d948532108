package whatif

import "slices"

// visits are the times at which a depth-first walk reaches something.
type visits struct{ first, last int }

func (v *visits) add(from, to int) {
	v.last = max(v.last, to)
	if v.first == 0 || from < v.first {
		v.first = from
	}
}

// markShared finds the modules of the formula, after Dutuit and Rauzy, "A
// linear-time algorithm to find modules of fault trees" (1996): a part shares
// nothing if all visits to it and below it fall within its own first.
func (a *Answer) markShared() {
	type frame struct{ part, next int }
	own, all := make([]visits, len(a.Parts)), make([]visits, len(a.Parts))
	blocks := map[formBlock]visits{} // The rows of a block count as one.
	now := 0
	for stack := []frame{{part: len(a.Parts) - 1}}; len(stack) > 0; {
		top := &stack[len(stack)-1]
		part, again := &a.Parts[top.part], top.next == 0 && own[top.part].first > 0
		now++
		all[top.part].add(now, now)
		if !again {
			own[top.part].add(now, now)
		}
		if block, ok := a.blockOf(part); ok {
			v := blocks[block]
			v.add(now, now)
			blocks[block] = v
		}
		if again || top.next == len(part.Operands) {
			stack = stack[:len(stack)-1]
		} else {
			top.next++
			stack = append(stack, frame{part: part.Operands[top.next-1]})
		}
	}
	for i := range a.Parts {
		part := &a.Parts[i]
		if block, ok := a.blockOf(part); ok {
			all[i] = blocks[block]
		}
		for _, operand := range part.Operands {
			all[i].add(all[operand].first, all[operand].last)
		}
		part.Shared = all[i] != own[i]
		part.Stuck = !part.Shared && slices.ContainsFunc(part.Operands, func(operand int) bool {
			return a.Parts[operand].Shared
		})
	}
}

// formBlock is a block of exclusive rows within one formula.
type formBlock struct{ form, block int }

func (a *Answer) blockOf(part *Part) (formBlock, bool) {
	if part.Operator != "" {
		return formBlock{}, false
	}
	block := a.Rows[part.Row].Block
	return formBlock{part.form, block}, block != 0
}
