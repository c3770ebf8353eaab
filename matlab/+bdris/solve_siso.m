function r = solve_siso(varargin)
%SOLVE_SISO The Theta that maximises TxPower * abs(hRT + hRI * Theta * hIT)^2.
%   r = bdris.solve_siso(hRI, hIT, hRT, name, value, ...) is globally optimal,
%   unless a 'Component' joins elements, groups hear each other, or it is a mean.
%
%     hRI  1 x N, surface to receiver. Nothing is conjugated.
%     hIT  N x 1, transmitter to surface.
%     hRT  The direct link. [] or left out for none.
%
%   For B links pass 1 x N x B and N x 1 x B, or both as N x B, with B numbers in
%   hRT. B may be several axes, and an axis of length 1 is shared. The result is
%   single if the channels are.
%
%   Every solver takes these options for the surface and its channels:
%
%     'GroupSize'   A divisor of N. 1 is diagonal; 0, the default, fully connected.
%     'Groups'      Or N whole numbers. Elements with equal ones are connected.
%     'Wiring'      Within each group: 'full', 'tridiagonal', 'arrowhead', 'band:Q',
%                   'stem:Q', or 'band' or 'stem' for the least Q that loses nothing
%                   on one carrier. Or in place of the groups, E x 2 pairs of
%                   joined elements.
%     'States'      What a group can be set to: Q reflection coefficients, blocks of
%                   Ng x Ng x Q, or for S subcarriers Ng x Ng x S x Q.
%     'Component'   The admittances in siemens that each component of the wiring
%                   can be set to: Q numbers, or for S subcarriers Q x S.
%     'Reciprocal'  If false, blocks need not be symmetric.
%     'Coupling'    The elements' N x N impedances in ohms. The channels are then
%                   impedances too, and Theta is the load's.
%     'Z0'          With 'Coupling', the reference impedance. 50 by default.
%     'HII'         N x N, or N x N x B: the channel from the elements to the
%                   elements, in place of 'Coupling'. It is mutual coupling as S
%                   parameters, or the hops of surfaces in series. The channel is
%                   then hRT + hRI * inv(I - Theta * HII) * Theta * hIT.
%     'Wideband'    If true, the first batch axis is S subcarriers that share one
%                   Theta. TxPower and the objective are means over them.
%     'Ergodic'     If true, the next is D draws that share it too. Each has its own
%                   precoder and TxPower, and the objective is their mean. Channels
%                   and beams keep these axes, and Theta has the length 1 there.
%     'Restarts'    More starts for a local search. More never give less.
%     'Start'       A dense Theta that the surface can take, or a result with one.
%                   It replaces the default starts, and the answer is no worse.
%     'History'     true adds history, the objective after each iteration.
%
%   With [] as both hRI and hIT there is no surface, and r.theta is [].
%
%   And these for the call:
%
%     'TxPower'    1 by default. One number, or one for each link.
%     'Theta'      'dense' (the default), 'blocks' or 'none'.
%     'Method'     'givens' (the default) or 'eig'.
%     'MaxIter'    For a local search, as in bdris.solve_mimo.
%     'Threads'    The most to use. By default, as many as MATLAB or Octave does.
%
%     r.theta        N x N x B. As blocks, Ng x Ng x G x B.
%     r.channel      B x 1, hRT + hRI * Theta * hIT.
%     r.power        B x 1.
%     r.upper_bound  B x 1. No Theta with these groups delivers more.
%     r.converged    B x 1, false where 'MaxIter' ran out.
%
%   What to set the hardware to, from every solver:
%
%     r.pairs         E x 2, with 'Wiring' or 'Component'. The elements that each
%                     component joins; a pair [k k] goes to ground.
%     r.susceptances  E x B in siemens, with 'Wiring' and no 'Component'.
%     r.state         Indices into the table: G x B for the groups with 'States',
%                     and E x B with 'Component'.
%
%   Example:
%     hRI = randn(1, 64) + 1i * randn(1, 64); hIT = randn(64, 1) + 1i * randn(64, 1);
%     r = bdris.solve_siso(hRI, hIT, [], 'GroupSize', 4);
%     assert(abs(abs(hRI * r.theta * hIT)^2 / r.upper_bound - 1) < 1e-12);
%
%   See also bdris.solve_mimo, bdris.build.

r = bdris.internal.gateway('solve_siso', varargin{:});
end
