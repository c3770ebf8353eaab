function r = gateway(varargin)
% Stands in until bdris.build puts the MEX file beside it, which then takes precedence.
error('bdris:build', 'the toolbox is not compiled yet; run bdris.build');
end
