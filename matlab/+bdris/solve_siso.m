function r = solve_siso(varargin)
%SOLVE_SISO The Theta that maximises TxPower * abs(hRT + hRI * Theta * hIT)^2.
%   r = bdris.solve_siso(hRI, hIT, hRT, name, value, ...) is globally optimal.
%
%     hRI  1 x N, surface to receiver. Nothing is conjugated.
%     hIT  N x 1, transmitter to surface.
%     hRT  The direct link. [] or left out for none.
%
%   For B links pass 1 x N x B and N x 1 x B, or both as N x B, with B numbers in
%   hRT. B may be several axes, and an axis of length 1 is shared. The result is
%   single if the channels are.
%
%     'GroupSize'  A divisor of N. 1 is diagonal; 0, the default, fully connected.
%     'TxPower'    1 by default.
%     'Theta'      'dense' (the default), 'blocks' or 'none'.
%     'Method'     'givens' (the default) or 'eig'.
%     'Threads'    The most to use. By default, as many as MATLAB or Octave does.
%
%     r.theta        N x N x B, symmetric and unitary. As blocks, Ng x Ng x G x B.
%     r.channel      B x 1, hRT + hRI * Theta * hIT.
%     r.power        B x 1.
%     r.upper_bound  B x 1. No Theta with these groups delivers more.
%
%   Example:
%     hRI = randn(1, 64) + 1i * randn(1, 64); hIT = randn(64, 1) + 1i * randn(64, 1);
%     r = bdris.solve_siso(hRI, hIT, [], 'GroupSize', 4);
%     assert(abs(abs(hRI * r.theta * hIT)^2 / r.upper_bound - 1) < 1e-12);
%
%   See also bdris.solve_mimo, bdris.build.

r = bdris.internal.gateway('solve_siso', varargin{:});
end
