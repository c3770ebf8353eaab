function r = solve_mimo(varargin)
%SOLVE_MIMO The Theta and unit beams that maximise the power of one stream.
%   r = bdris.solve_mimo(hRI, hIT, hRT, name, value, ...) is globally optimal for
%   a fully connected surface. With groups or a table the search is local.
%
%     hRI  Nr x N x B, surface to receiver. For one antenna there, 1 x N x B.
%     hIT  N x Nt x B, transmitter to surface.
%     hRT  Nr x Nt x B, the direct link. [] or left out for none.
%
%   B is any number of axes or none, and an axis of length 1 is shared.
%
%     The surface's options, 'TxPower', 'Theta', 'Threads'  As in bdris.solve_siso.
%     'Method'   'ascent' (the default) or 'alternating'.
%     'Tol'      The fractional gain that ends the search.
%     'MaxIter'  The most iterations for one link, over all its starts. By default
%                each start adds the same allowance.
%
%     r.theta        N x N x B.
%     r.precoder     Nt x B.
%     r.combiner     Nr x B. Apply it with .' and not with '.
%     r.channel      Nr x Nt x B, hRT + hRI * Theta * hIT.
%     r.power        B x 1, TxPower * abs(combiner.' * channel * precoder)^2.
%     r.upper_bound  B x 1. No Theta with these groups delivers more.
%     r.iterations   B x 1.
%     r.converged    B x 1, false where 'MaxIter' ran out.
%
%   Example:
%     hRI = randn(2, 16) + 1i * randn(2, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_mimo(hRI, hIT, ones(2, 4));
%     assert(abs(r.combiner.' * r.channel * r.precoder)^2 > (1 - 1e-6) * r.upper_bound);
%
%   See also bdris.solve_siso, bdris.solve_multiuser, bdris.solve_capacity.

r = bdris.internal.gateway('solve_mimo', varargin{:});
end
