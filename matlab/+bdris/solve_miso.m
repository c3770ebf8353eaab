function r = solve_miso(varargin)
%SOLVE_MISO The Theta and unit precoder for the most power at one antenna.
%   r = bdris.solve_miso(hRI, hIT, hRT, name, value, ...) is bdris.solve_mimo for
%   hRI of 1 x N x B and hRT of 1 x Nt x B. There is no r.combiner, and
%   r.channel * r.precoder is real and positive.
%
%   Example:
%     hRI = randn(1, 16) + 1i * randn(1, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_miso(hRI, hIT, []);
%     assert(abs(r.channel * r.precoder / (norm(hRI) * norm(hIT)) - 1) < 1e-9);
%
%   See also bdris.solve_mimo, bdris.solve_siso.

r = bdris.internal.gateway('solve_miso', varargin{:});
end
